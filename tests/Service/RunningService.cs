using System.Diagnostics;
using System.Net.Http.Json;
using System.Text.Json;

namespace Riccati.Tests;

/// <summary>The sample service in a process of its own, on a free loopback port.</summary>
internal sealed class RunningService : IDisposable
{
    private readonly Process _process;

    private RunningService(Process process) => _process = process;

    public HttpClient Client { get; } = new(new SocketsHttpHandler { UseProxy = false });

    /// <summary>What it logged before it listened.</summary>
    public string StartLog { get; private set; } = "";

    public static async Task<RunningService> StartAsync(string checkpoint)
    {
        const string Listening = "Now listening on: ";
        string program = Path.Combine(AppContext.BaseDirectory, "Service.dll");
        string[] arguments = [program, "--urls", "http://127.0.0.1:0", "--checkpoint", checkpoint];
        string host = Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet";
        var service =
            new RunningService(Process.Start(new ProcessStartInfo(host, arguments) { RedirectStandardOutput = true })!);
        try
        {
            using var patience = new CancellationTokenSource(TimeSpan.FromMinutes(2));
            while (await service._process.StandardOutput.ReadLineAsync(patience.Token) is { } line)
            {
                service.StartLog += line + "\n";
                if (line.Split(Listening) is [_, string address])
                {
                    service.Client.BaseAddress = new(address);
                    _ = service._process.StandardOutput.ReadToEndAsync(CancellationToken.None);
                    return service;
                }
            }

            throw new InvalidOperationException("The service ended before it listened.");
        }
        catch
        {
            service.Dispose();
            throw;
        }
    }

    public async Task<JsonElement> SendAsync(HttpMethod method, string path, object? body = null, int status = 200)
    {
        using var request = new HttpRequestMessage(method, path);
        request.Content = body is null ? null : JsonContent.Create(body);
        using HttpResponseMessage response = await Client.SendAsync(request);
        Assert.Equal(status, (int)response.StatusCode);
        return await response.Content.ReadFromJsonAsync<JsonElement>();
    }

    public void Kill()
    {
        _process.Kill();
        _process.WaitForExit();
    }

    public void Dispose()
    {
        Kill();
        _process.Dispose();
        Client.Dispose();
    }
}
