"""Maps for print, drawn with matplotlib. Only `options` is quick to import."""
