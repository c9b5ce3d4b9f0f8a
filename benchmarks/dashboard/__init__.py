"""The dashboard's speed and memory, and the manual's pictures, from a real monitor and a real browser."""
