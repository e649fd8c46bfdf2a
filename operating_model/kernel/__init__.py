"""The compiled projection, which runs the rules of one draw side by side in SIMD lanes."""
