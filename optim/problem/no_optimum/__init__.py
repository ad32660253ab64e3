"""Why a Problem has no optimum, on evidence. Start with `reasons`."""
