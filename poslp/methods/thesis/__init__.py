"""The five algorithms of the thesis. docs/methods.md says where and why they depart from its text."""
