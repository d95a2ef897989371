# Made-up studies for RSiena 1.6.2. Each function returns the data, effects and algorithm.
suppressMessages({library(RSiena); library(Matrix)})
n <- 14

# Waves in which each tie changes with a small chance.
waves <- function(count = 3, rows = n, columns = rows, up = 0.1, down = 0.3, symmetric = FALSE) {
  x <- array(0, c(rows, columns, count))
  now <- matrix(rbinom(rows * columns, 1, 0.22), rows)
  for (k in seq_len(count)) {
    if (symmetric) now[lower.tri(now)] <- t(now)[lower.tri(now)]
    if (rows == columns) diag(now) <- 0
    x[, , k] <- now
    chance <- ifelse(now == 1, rep(down, length.out = count)[k], up)
    now <- abs(now - rbinom(length(now), 1, chance))
  }
  x
}
scores <- function(count = 3, rows = n) {
  z <- matrix(sample(1:4, rows, TRUE), rows, count)
  for (k in 2:count) z[, k] <- pmin(4, pmax(1, z[, k - 1] + sample(-1:1, rows, TRUE)))
  z
}
gaps <- function(x, count = 3) replace(x, sample(length(x), count), NA)
numbers <- function(...) array(round(rnorm(prod(...), 3), 1), c(...))
triples <- function(x) lapply(seq_len(dim(x)[3]), function(k) {
  as(as(Matrix(x[, , k], sparse = TRUE), "generalMatrix"), "TsparseMatrix")
})

row_of <- function(e, variable, name, of = "", of2 = "", type = "eval") {
  found <- which(e$name == variable & e$shortName == name & e$type == type &
                   e$interaction1 == of & e$interaction2 == of2)
  stopifnot(length(found) == 1)
  found
}
# Includes an effect, and sets any further columns of its row.
add <- function(e, variable, name, of = "", of2 = "", type = "eval", ...) {
  columns <- list(include = TRUE, ...)
  e[row_of(e, variable, name, of, of2, type), names(columns)] <- columns
  e
}
interact <- function(e, variable, names, of, type = "eval") {
  do.call(includeInteraction, c(list(e), as.list(names), list(
    interaction1 = of, name = variable, type = type, character = TRUE, verbose = FALSE)))
}
study <- function(data, effects, ...) {
  list(data = data, effects = effects,
       algorithm = sienaAlgorithmCreate(projname = NULL, seed = 1, silent = TRUE, ...))
}

studies <- list(
  covariates = function() {
    x <- gaps(waves(), 12)
    x[1, 2, ] <- 10
    x[3, 4, ] <- 11
    pupils <- sienaNodeSet(n, "Actors", c("Zo\u00eb", paste("pupil", 2:n)))
    d <- sienaDataCreate(
      friends = sienaDependent(x), age = coCovar(gaps(c(numbers(n)), 2)),
      team = coCovar(rep(1:2, 7), centered = FALSE), mood = varCovar(gaps(numbers(n, 3))),
      near = coDyadCovar(gaps(numbers(n, n))),
      talk = varDyadCovar(numbers(n, n, 2), centered = FALSE), nodeSets = list(pupils))
    e <- getEffects(d)
    for (name in c("egoX", "simX")) for (of in c("age", "mood")) e <- add(e, "friends", name, of)
    e <- add(add(e, "friends", "sameX", "team"), "friends", "altX", "team")
    e <- add(add(e, "friends", "X", "near"), "friends", "X", "talk")
    e <- add(add(e, "friends", "gwespFF", parm = 30), "friends", "reciPop")
    e <- add(add(e, "friends", "recip", type = "endow"), "friends", "transTrip", type = "creation")
    e <- add(add(e, "friends", "outRate", type = "rate"), "friends", "RateX", "age", type = "rate")
    e <- interact(e, "friends", c("egoX", "inPop"), c("team", ""))
    e <- interact(e, "friends", c("egoX", "altX", "recip"), c("age", "mood", ""))
    e <- interact(e, "friends", c("egoX", "recip"), c("team", ""), "creation")
    study(d, e, MaxDegree = c(friends = 12))
  },
  fixed = function() {
    d <- sienaDataCreate(friends = sienaDependent(waves()))
    e <- add(getEffects(d), "friends", "recip", fix = TRUE, initialValue = 0.5)
    e <- add(e, "friends", "cycle3", fix = TRUE, test = TRUE)
    e[2, c("fix", "initialValue")] <- list(TRUE, 3)
    study(d, e, cond = FALSE)
  },
  two_mode = function() {
    pairs <- c("Actors", "Clubs")
    d <- sienaDataCreate(
      ally.net = sienaDependent(waves(symmetric = TRUE)),
      clubs = sienaDependent(gaps(waves(columns = 5)), "bipartite", pairs),
      events = sienaDependent(waves(columns = 5), "bipartite", c("Actors", "Events")),
      drink = sienaDependent(gaps(scores()), "behavior"),
      size = coCovar(c(numbers(5)), nodeSet = "Clubs"),
      fee = varCovar(numbers(5, 2), nodeSet = "Events"),
      access = coDyadCovar(numbers(n, 5), nodeSets = pairs),
      nodeSets = list(sienaNodeSet(n), sienaNodeSet(5, "Clubs"), sienaNodeSet(5, "Events")))
    e <- add(add(getEffects(d), "ally.net", "transTriads"), "ally.net", "from", "clubs")
    e <- add(add(e, "clubs", "altX", "size"), "clubs", "X", "access")
    e <- add(add(e, "clubs", "to", "ally.net"), "events", "altX", "fee")
    e <- add(add(e, "drink", "avAlt", "ally.net"), "drink", "outdeg", "clubs")
    study(d, e, modelType = c(ally.net = 3, clubs = 1, events = 1), behModelType = c(drink = 2))
  },
  sparse = function() {
    x <- gaps(waves(), 8)
    x[5, 6, ] <- 10
    near <- waves(1) * 2.5
    talk <- waves(2) * 3
    d <- sienaDataCreate(
      friends = sienaDependent(x), near = coDyadCovar(near[, , 1]), talk = varDyadCovar(talk))
    made <- study(d, add(add(getEffects(d), "friends", "X", "near"), "friends", "X", "talk"))
    # With Matrix 1.5, sienaDataCreate fails on sparse variables, so they are put in afterwards.
    as_sparse <- function(dense, values) {
      kept <- attributes(dense)
      kept[c("dim", "sparse")] <- list(NULL, TRUE)
      `attributes<-`(triples(values), kept)
    }
    made$data$depvars$friends <- as_sparse(d$depvars$friends, x)
    made$data$dycCovars$near <- as_sparse(d$dycCovars$near, near)
    made$data$dyvCovars$talk <- as_sparse(d$dyvCovars$talk, talk)
    c(made, list(targets = targets_of(study(d, made$effects))))
  },
  continuous = function() {
    d <- sienaDataCreate(
      friends = sienaDependent(waves()), drink = sienaDependent(scores(), "behavior"),
      marks = sienaDependent(scores() + numbers(n, 3) / 3, "continuous"))
    e <- add(add(getEffects(d), "marks", "avAlt", "friends"), "friends", "egoX", "marks")
    e$fix[which(e$shortName == "scale")[1]] <- TRUE
    study(d, interact(e, "drink", c("outdeg", "avAlt"), c("friends", "friends")))
  },
  groups = function() {
    group <- function(size, count, shift) sienaDataCreate(
      friends = sienaDependent(waves(count, size)),
      drink = sienaDependent(scores(count, size), "behavior"),
      age = coCovar(c(numbers(size)) + shift), mood = varCovar(numbers(size, count - 1) - shift),
      team = coCovar(rep(1:2, size / 2), centered = FALSE), near = coDyadCovar(numbers(size, size)))
    d <- sienaGroupCreate(list(group(10, 3, 0), group(12, 4, 2)))
    e <- add(add(getEffects(d), "friends", "egoX", "age"), "friends", "altX", "mood")
    e <- add(add(e, "friends", "sameX", "team"), "friends", "X", "near")
    study(d, add(add(e, "drink", "effFrom", "age"), "drink", "avAlt", "friends"))
  },
  dummies = function() {
    d <- sienaDataCreate(
      friends = sienaDependent(waves(4)), drink = sienaDependent(scores(4), "behavior"),
      age = coCovar(c(numbers(n))))
    e <- add(getEffects(d), "friends", "density", timeDummy = "3")
    e <- add(add(e, "friends", "recip", timeDummy = "all"), "drink", "quad", timeDummy = "2")
    e <- add(e, "friends", "RateX", "age", type = "rate", timeDummy = "2")
    study(d, interact(e, "friends", c("egoX", "recip"), c("age", "")))
  },
  dummies_made = function() {
    made <- studies$dummies()
    made$effects <- RSiena:::sienaTimeFix(made$effects)$effects
    made
  },
  group_dummies = function() {
    group <- function(size, count) sienaDataCreate(friends = sienaDependent(waves(count, size)))
    d <- sienaGroupCreate(list(group(10, 3), group(12, 2), group(9, 3)))
    study(d, add(getEffects(d), "friends", "recip", timeDummy = "all"))
  },
  shifted = function() {
    group <- function(shift) sienaDataCreate(
      friends = sienaDependent(waves(2)), age = coCovar(c(numbers(n)) + shift))
    d <- sienaGroupCreate(list(group(0), group(2)))
    study(d, add(add(getEffects(d), "friends", "egoX", "age"), "friends", "recip", timeDummy = "3"))
  },
  monotone = function() {
    adopted <- 1 * outer(sample(1:4, n, TRUE), 1:3, "<=")
    d <- sienaDataCreate(
      friends = sienaDependent(waves(down = c(0, 0.4))),
      kin = sienaDependent(array(waves(1), c(n, n, 3))),
      adopted = sienaDependent(adopted, "behavior"))
    e <- add(getEffects(d), "adopted", "totExposure", "kin", type = "rate")
    e$include[e$name == "kin"] <- e$basicRate[e$name == "kin"]
    e[e$name == "kin" & e$basicRate, c("fix", "initialValue")] <- list(TRUE, 0.5)
    study(d, e)
  },
  constraints = function() {
    friends <- waves(2, up = 0.3)
    d <- sienaDataCreate(
      friends = sienaDependent(friends), best = sienaDependent(friends * waves(2, up = 0.5)),
      foes = sienaDependent((1 - friends) * waves(2)), others = sienaDependent(1 - friends))
    for (other in c("best", "foes")) {
      attr(d, "disjoint")[paste0(c("others", other), ",", c(other, "others"))] <- FALSE
    }
    study(d, add(getEffects(d), "best", "crprodRecip", "friends"))
  },
  composition = function(option = 1) {
    x <- waves(4)
    x[1, , 1] <- x[, 1, 1] <- x[2, , 3:4] <- x[, 2, 3:4] <- x[3, , 2] <- x[, 3, 2] <- NA
    x[4, , 4] <- x[, 4, 4] <- 0
    times <- c(list(c(1.5, 4), c(1, 2.5), c(1, 1.3, 2.6, 4), c(1, 3.2)), rep(list(c(1, 4)), n - 4))
    d <- sienaDataCreate(
      friends = sienaDependent(x), turnover = sienaCompositionChange(times, option = option))
    study(d, add(getEffects(d), "friends", "transTrip"))
  },
  composition2 = function() studies$composition(2),
  composition3 = function() studies$composition(3),
  composition4 = function() studies$composition(4),
  imputed = function() {
    drink <- gaps(scores(), 12)
    d <- sienaDataCreate(
      friends = sienaDependent(waves()),
      drink = sienaDependent(drink, "behavior", imputationValues = matrix(4, n, 3)),
      age = coCovar(gaps(c(numbers(n)), 5), imputationValues = rep(7, n)),
      mood = varCovar(gaps(numbers(n, 3), 12), imputationValues = matrix(c(-2, 0, 2), n, 3, TRUE)))
    e <- add(add(getEffects(d), "friends", "egoX", "age"), "friends", "altX", "mood")
    study(d, add(add(e, "friends", "altX", "drink"), "drink", "effFrom", "age"))
  },
  generalised = function() {
    d <- sienaDataCreate(friends = sienaDependent(waves(2, 30)))
    e <- add(getEffects(d), "friends", "transTrip")
    study(d, includeGMoMStatistics(e, realtrans, agreetrans, verbose = FALSE), gmm = TRUE)
  }
)

# RSiena's targets, with all period rates first, then each variable's three functions in turn.
targets_of <- function(made) {
  if (!is.null(made$targets)) return(made$targets)
  algorithm <- made$algorithm
  algorithm[c("nsub", "n3", "simOnly", "cconditional", "maxlike", "gmm", "FRANname")] <-
    list(0, 2, TRUE, FALSE, FALSE, FALSE, "simstats0c")
  effects <- made$effects
  effects$include[effects$type == "gmm"] <- FALSE
  effects$test <- FALSE
  run <- siena07(algorithm, data = made$data, effects = effects, batch = TRUE, silent = TRUE)
  run$targets[with(run$requestedEffects, order(
    !basicRate, match(name, unique(name)), match(type, c("rate", "eval"), 3)))]
}

# RSiena's fit, which is continued until it has converged.
fit_of <- function(made, fit = NULL) {
  for (run in 1:5) {
    fit <- siena07(made$algorithm, data = made$data, effects = made$effects, prevAns = fit,
                   batch = TRUE, silent = TRUE)
    if (fit$tconv.max < 0.25) break
  }
  fit
}
