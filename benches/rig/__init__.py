"""What every work stands on: processes, records, load tools, figures and the report."""
