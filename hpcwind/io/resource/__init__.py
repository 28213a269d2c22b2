"""Wind that varies over the site: WRG and RSF files, and what they share with windIO's resources."""
