"""The open work: its edits and history, crash recovery, and facts about it. No Dear ImGui."""
