"""The work itself: its history, its recovery after a crash, its command line. No Dear ImGui."""
