# Makes r_types.RData, with base R alone. The attributes are those that haven and bit64 give their columns.
Sys.setenv(TZ = "Pacific/Auckland")
labelled <- function(x, ...) structure(x, ..., class = c("haven_labelled", "vctrs_vctr", "double"))
integer64 <- function(high, low) {
  bytes <- writeBin(as.integer(rbind(low, high)), raw(), size = 4, endian = "little")
  structure(readBin(bytes, "double", length(low), endian = "little"), class = "integer64")
}
days <- c("2019-07-01", "2020-01-01", NA)

types <- data.frame(year = 2001:2003)
types$site <- factor(c(1, 7, 2), levels = c(7, 2, 1))
types$sex <- labelled(c(2, 1, 9), labels = c(Male = 1, Female = 2, Unknown = 9), na_values = 9)
types$length <- labelled(c(3.1, -99, 2.8), labels = c("Not measured" = -99), na_values = -99)
types$mass <- labelled(c(910, 9998, 880), na_range = c(9000, Inf))
types$tag <- integer64(c(229366L, 2097152L, NA), c(12345L, 1L, 0L))
types$zoned <- as.POSIXct(days, tz = "Asia/Tokyo")
types$midnight <- as.POSIXct(days)
types$midnight_west <- as.POSIXct(days, tz = "America/Anchorage")
attr(types$midnight_west, "tzone") <- NULL
types$timed <- as.POSIXct(c("2019-07-01 15:10", "2020-01-01 08:20", NA))
types$parsed <- strptime(days, "%Y-%m-%d")

catch <- function(first) data.frame(year = first + 0:1)
stocks <- list(
  bay = list(catch = catch(1990), area = 12, old = list(catch = catch(1950))),
  `open sea` = list(catch = catch(2000)),
  list(catch(2010))
)
save(types, stocks, file = "r_types.RData")
