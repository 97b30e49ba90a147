# Fits S -> I at beta + delta * (infected neighbours). Prints the seconds from files to estimates, beta and delta.
suppressMessages(library(surveillance))
arguments <- commandArgs(trailingOnly = TRUE)
began <- Sys.time()
events <- read.csv(arguments[1])
edges <- read.csv(arguments[2])
size <- max(edges) + 1
time_of <- function(state) with(events[events$state == state, ], time[match(seq_len(size) - 1, node)])
people <- data.frame(id = seq_len(size), x = seq_len(size), y = 0, tI = time_of("I"), tR = time_of("R"))
adjacency <- matrix(0, size, size, dimnames = list(people$id, people$id))
adjacency[as.matrix(edges) + 1] <- 1
history <- as.epidata(people, t0 = 0, tI.col = "tI", tR.col = "tR", id.col = "id", coords.cols = c("x", "y"),
                      f = list(delta = function(u) u == 1), D = 2 - adjacency - t(adjacency))
fit <- suppressMessages(twinSIR(~delta, data = history, optim.args = list(control = list(trace = 0))))
seconds <- as.numeric(Sys.time() - began, units = "secs")
cat("\n", seconds, exp(coef(fit)[["cox(logbaseline)"]]), coef(fit)[["delta"]], "\n")
