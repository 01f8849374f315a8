"""What a user asks of one layout: `FarmModel` with its `Energy` and `Appraisal`, and the user's own metrics."""
