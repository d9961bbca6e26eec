"""The wavenumber domain: padding, periodograms, and the spectrum of signal and noise."""
