"""What users ask of data: fits, comparisons, rankings, intervals and predictions."""
