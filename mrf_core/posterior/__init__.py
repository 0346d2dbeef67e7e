"""From draws to answers: point estimate, uncertainty, diagnostics and the λ curve."""
