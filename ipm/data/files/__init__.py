"""From a file in any format to rows of text cells. Tables and histories both rest on these."""
