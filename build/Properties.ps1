# The properties task: the long run of tests/Properties, on fresh seeds.

function Invoke-Properties {
    dotnet build -c Release tests/Properties
    $variables = @{ RICCATI_SEQUENCES = "$Sequences"; RICCATI_SUBJECTS = $Filter ? $Filter : '.' }
    Test-Suite 'properties' Riccati.Properties.Tests $variables '-method', '*.FreshSeedsFindNothing'
}
