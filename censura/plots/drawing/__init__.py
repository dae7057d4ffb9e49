"""The pieces that the plots are drawn from: axes, bands, steps and plotting positions."""
