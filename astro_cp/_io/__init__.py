"""From files, tables and VizieR to `Stars`."""
