"""Tables of cases or of measurements, in CSV or xlsx, read as people save them."""
