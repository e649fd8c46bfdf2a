"""The length-based operating model: biology, history, reference points and projection."""
