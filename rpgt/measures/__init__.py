"""From factors to MTSF, availability and the other measures, with the cross-check."""
