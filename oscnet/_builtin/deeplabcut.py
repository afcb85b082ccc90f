"""The DeepLabCut reader."""
