"""Two time scales: a part that ages on two meters, replaced at the first of two limits."""
