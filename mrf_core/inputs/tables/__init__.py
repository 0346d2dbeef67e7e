"""Table files to one long DataFrame: bytes, text, a grid of cells, columns, then reshaping."""
