"""The main job: from a study file to tables, maps and a report."""
