"""Step 3: read the columns in their roles, refuse any wrong cell, and make the sample."""
