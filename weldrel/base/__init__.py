"""What every layer uses: errors, findings, wording, hashes and safe writing."""
