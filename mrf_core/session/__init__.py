"""What one browser holds between page runs. Nothing here needs Streamlit."""
