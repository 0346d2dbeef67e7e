"""The paper's likelihood: each cluster has its own line and its own error process."""
