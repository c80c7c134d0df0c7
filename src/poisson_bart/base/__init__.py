"""What every stage needs: errors, array types, safe writing and seeds."""
