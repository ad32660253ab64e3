"""What verify_samples = 4000 adds to the time of the whole command, for narrow and broad responses."""

from timing import best_time, in_new_process, show  # isort: skip

CASES = {
    "frame, narrow band": ["frame", "--set", "excitation.entropy_rate=0.063"],
    "frame, broad band": ["frame"],
    "chimney": ["chimney"],
    "frame from rest": ["frame_transient", "--set", "trade_off_points="],
    "five storeys, Eurocode 8": ["eurocode_frame", "--set", "motions="],
    "five storeys, roof acceleration": [
        *("eurocode_frame", "--set", "motions=", "--set", "resistance="),
        *("--set", "effect.kind=acceleration", "--set", "effect.at=5"),
    ],
}


def command_time(words, samples):
    return best_time(lambda: in_new_process("-m", "optim", "solve", *words, "--set", f"verify_samples={samples}"), 3)[0]


def main():
    for name, words in CASES.items():
        plain = command_time(words, "")
        verified = command_time(words, 4000)
        show(f"{name}: {plain:.2f} s, with 4,000 samples {verified:.2f} s; ratio", f"{verified / plain:.2f}")


if __name__ == "__main__":
    main()
