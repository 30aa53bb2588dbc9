import numpy as np

from weeklong.prepare.resampling import resample
from weeklong.prepare.settings import PrepareSettings
from weeklong.prepare.steps import prepare
from weeklong.recordings.recording import Chunk, Recording, Stream


def stream(samples, *names, lag_s=0.0, temperature_c=None, rate_hz=50):
    times_ns = np.rint((np.arange(samples.shape[1]) / rate_hz + lag_s) * 1e9).astype(np.int64)
    whole = Chunk(times_ns, samples.astype(np.float32), temperature_c=temperature_c)
    channels = tuple(f"{name}_{axis}" for name in names for axis in "xyz")
    return Stream(channels, rate_hz, lambda: (whole[at : at + 30_011] for at in range(0, len(whole), 30_011)))


def prepared(*streams, from_device=True, **settings):
    recording = prepare(Recording(streams), PrepareSettings(**settings), from_device=from_device)
    return recording, recording.findings.figures


def samples_of(recording):
    samples = Chunk.join(list(resample(recording, 50))).samples
    return samples[np.argsort(recording.channels)]
