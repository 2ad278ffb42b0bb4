"""The release number, which the package metadata and every result file take from here."""

VERSION = "1.4.0"
