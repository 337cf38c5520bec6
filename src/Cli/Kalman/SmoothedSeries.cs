namespace Riccati.Cli;

/// <summary>The states and the signals C x + b given the whole series, with their variances, a row a step.</summary>
internal sealed class SmoothedSeries
{
    private readonly double[] _states, _stateVariances, _signals, _signalVariances;
    private readonly int _rows;

    public SmoothedSeries(StateSpaceModel model, MatrixView data, KalmanOptions options, CancellationToken cancellation)
    {
        _rows = data.Rows;
        double[] Allocate(long columns) => Limits.Allocate(_rows * columns, "A smoothed table");
        (_states, _stateVariances) = (Allocate(model.States), Allocate(model.States));
        (_signals, _signalVariances) = (Allocate(model.Outputs), Allocate(model.Outputs));
        SmootherOutputs outputs = new()
        {
            States = _states,
            StateVariances = _stateVariances,
            Signals = _signals,
            SignalVariances = _signalVariances,
        };
        new KalmanSmoother(options).Smooth(model, data, outputs, default, cancellation);
    }

    public MatrixView States => Table(_states);

    public MatrixView StateVariances => Table(_stateVariances);

    public MatrixView Signals => Table(_signals);

    public MatrixView SignalVariances => Table(_signalVariances);

    private MatrixView Table(double[] values) => new(values, _rows, values.Length / Math.Max(_rows, 1));
}
