"""Results for people: tables and charts as plain data, and a renderer each for terminal, page, picture and workbook."""
