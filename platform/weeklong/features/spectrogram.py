"""The spectrogram of SelfPAB (Logacjov et al., section 4.1)."""

from functools import lru_cache

import numpy as np
import scipy  # which loads each of its slow parts at first use
import torch
from torch import Tensor

from weeklong.features.product import product

MAX_PRODUCT_SAMPLES = 128
"""Up to this length of a frame, two matrix products are faster than an FFT."""


@lru_cache(maxsize=8)
def _tapered_waves(samples: int, device: torch.device) -> tuple[Tensor, ...]:
    """The real and the imaginary part of the transform, each (time, frequency)."""
    waves = np.fft.rfft(np.diag(scipy.signal.windows.hann(samples, sym=False)))
    return tuple(torch.tensor(part, dtype=torch.float32, device=device) for part in (waves.real, waves.imag))


def spectrogram(windows: Tensor, frame_samples: int, hop_samples: int) -> Tensor:
    """(batch, channel, frequency, frame): magnitudes of a Hann STFT whose frames are not centred.

    In memory, each frame's values lie together.
    """
    frames = windows.float().unfold(-1, frame_samples, hop_samples).transpose(1, 2).contiguous()
    if frame_samples > MAX_PRODUCT_SAMPLES or frames.requires_grad:
        magnitudes = torch.fft.rfft(frames * torch.hann_window(frame_samples, device=windows.device)).abs()
    else:
        real, imaginary = (product(frames, waves) for waves in _tapered_waves(frame_samples, windows.device))
        magnitudes = real.mul_(real).addcmul_(imaginary, imaginary).sqrt_()
    return magnitudes.permute(0, 2, 3, 1)
