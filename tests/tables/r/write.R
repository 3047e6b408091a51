# Writes the files of this folder, which the tests read without R.
values <- matrix(c(1.5, 0, 3, 0, 2, 0.25, 0, 7, 0, 4, 1, 9), 4, dimnames = list(paste0("s", 1:4), c("a", "b", "c")))
frame <- data.frame(
  day = as.Date("2024-01-01") + 0:3, a = values[, 1], count = c(3L, NA, 1L, 8L), yes = c(TRUE, FALSE, NA, TRUE),
  dose = factor(c(10, 30, 10, NA)), site = factor(c("x", "y", "x", "y")), row.names = NULL
)
sparse <- Matrix::Matrix(t(values), sparse = TRUE)
counts <- matrix(c(4L, NA, 2L, 7L, 1L, 1L), 3, dimnames = list(sample = NULL, gene = c("x", "y")))
study <- list(title = "A study", data = as.data.frame(values))
nested <- data.frame(a = 1:4, m = I(values))
run <- function() stop("evaluated")
save(values, frame, sparse, counts, study, run, nested, file = "objects.rda", compress = "xz")
saveRDS(values, "matrix.rds")
saveRDS(1:2e9, "sequence.rds")
saveRDS(setNames(frame[2:3], c("a", "a")), "repeated.rds")
