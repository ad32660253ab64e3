"""The chain from fault rupture to loss, which the life-cycle and damper-layout Models share."""
