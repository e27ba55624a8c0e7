# Prints the seconds that fread takes for a file. By default it would use only half of the cores.
library(data.table)
setDTthreads(percent = 100)

start <- Sys.time()
table <- fread(commandArgs(trailingOnly = TRUE)[1], showProgress = FALSE)
cat(as.numeric(Sys.time() - start, units = "secs"))
