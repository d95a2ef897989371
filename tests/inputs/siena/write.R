# Writes the R files in this folder, and the study of the manual. Run it here.
# RSiena's table of effects and its wording are its own, so only the rows in use are kept,
# without their descriptions.
source("studies.R")

cut_effects <- function(e) {
  used <- e$include | e$effectNumber %in% unlist(e[e$include, c("effect1", "effect2", "effect3")])
  columns <- c("name", "shortName", "type", "interaction1", "interaction2", "parm", "basicRate",
               "include", "fix", "test", "randomEffects", "timeDummy", "initialValue", "group",
               "period", "netType", "effectNumber", "effect1", "effect2", "effect3")
  structure(lapply(unclass(e)[columns], `[`, used), class = class(e), row.names = 1:sum(used))
}
cut_algorithm <- function(algorithm) replace(algorithm, "projname", "Siena")
cut_fit <- function(fit) {
  kept <- unclass(fit)[intersect(names(fit), c(
    "theta", "covtheta", "fixed", "tstat", "tconv.max", "n", "maxlike", "cconditional",
    "symmetric", "rate", "vrate", "se", "targets", "maxlikeTargets", "n3"))]
  kept[c("effects", "requestedEffects")] <- lapply(fit[c("effects", "requestedEffects")], cut_effects)
  kept$x <- cut_algorithm(fit$x)
  kept$f <- structure(list(), netnames = attr(fit$f, "netnames"), change = attr(fit$f, "change"))
  if (fit$cconditional) attr(kept$f, "condEffects") <- cut_effects(attr(fit$f, "condEffects"))
  structure(kept, class = "sienaFit")
}
cut_study <- function(made) {
  list(data = made$data, effects = cut_effects(made$effects),
       algorithm = cut_algorithm(made$algorithm))
}

for (name in names(studies)) {
  set.seed(1)
  made <- studies[[name]]()
  saveRDS(c(cut_study(made), list(targets = targets_of(made))), paste0(name, ".rds"), compress = "xz")
}

# Short fits with their data, whose targets RSiena keeps in different places.
local({
  short <- function(made, ...) {
    made$algorithm[c("nsub", "n3")] <- list(0, 40)
    fit <- with(made, siena07(algorithm, data = data, effects = effects, batch = TRUE,
                              silent = TRUE, ...))
    list(data = made$data, fit = cut_fit(fit))
  }
  set.seed(4)
  x <- waves()
  coded <- function(team) sienaDataCreate(friends = sienaDependent(x), team = coCovar(team))
  d <- coded(rep(1:7, 2))
  e <- add(add(getEffects(d), "friends", "sameX", "team"), "friends", "recip", type = "endow")
  group <- function(count) sienaDataCreate(friends = sienaDependent(waves(count)))
  groups <- sienaGroupCreate(list(group(3), group(3)))
  pairs <- sienaDataCreate(friends = sienaDependent(waves(symmetric = TRUE)))
  one <- group(2)
  saveRDS(list(
    conditional = short(study(d, e)), unconditional = short(study(d, e, cond = FALSE)),
    likelihood = short(study(d, e, maxlike = TRUE)), generalised = short(studies$generalised()),
    groups = short(study(groups, getEffects(groups))),
    pairs = short(study(pairs, getEffects(pairs), modelType = c(friends = 6))),
    given = short(study(one, getEffects(one)), targets = c(50, 12)),
    recoded = coded(rep(1:2, 7))), "short_fits.rds", compress = "xz")
})

# Groups whose ranges differ, and effects whose targets are not netdyn's.
set.seed(5)
group <- function(top) sienaDataCreate(
  friends = sienaDependent(waves(2)), drink = sienaDependent(pmin(scores(2), top), "behavior"),
  age = coCovar(sample(top, n, TRUE)), mood = coCovar(gaps(c(numbers(n)), 4)))
d <- sienaGroupCreate(list(group(4), group(3)))
e <- add(add(getEffects(d), "friends", "simX", "age"), "friends", "altX", "age")
e <- add(add(e, "friends", "altInDist2", "mood"), "friends", "outAct", type = "creation")
e <- add(add(e, "drink", "avSim", "friends"), "drink", "linear", type = "endow")
made <- study(d, add(e, "friends", "recip", type = "creation"))
saveRDS(c(cut_study(made), list(targets = targets_of(made))), "differing.rds", compress = "xz")

# What netdyn lacks, all in one study.
d <- sienaDataCreate(
  friends = sienaDependent(waves()), ally = sienaDependent(waves(symmetric = TRUE)),
  floor = coCovar(1:3, nodeSet = "Rooms"),
  nodeSets = list(sienaNodeSet(n), sienaNodeSet(3, "Rooms")))
e <- add(add(getEffects(d), "friends", "cycle3", shortName = "primary"), "friends", "recip", parm = 7)
e <- add(e, "ally", "transTriads", shortName = "recip")
saveRDS(cut_study(study(d, e, modelType = c(friends = 8, ally = 3), Offset = c(friends = 0, ally = 1))),
        "refused.rds", compress = "xz")

# A conditional fit by itself, and its study in a workspace with objects of every other sort.
set.seed(2)
d <- sienaDataCreate(friends = sienaDependent(waves(3, 25)), age = coCovar(c(numbers(25))))
e <- add(add(getEffects(d), "friends", "recip", type = "endow"), "friends", "altX", "age")
made <- study(d, add(e, "friends", "cycle3", fix = TRUE, initialValue = -0.1))
saveRDS(cut_fit(fit_of(made)), "fit.rds", compress = "xz")

local({
  list2env(setNames(cut_study(made), c("mydata", "myeff", "myalg")), environment())
  triple <- function(x, times = 3, ...) { for (k in 1:times) x <- x + k; function() stop("run") }
  environment(triple) <- globalenv()
  compiled <- compiler::cmpfun(triple)
  scope <- new.env(parent = as.environment("package:stats"))
  scope$itself <- scope
  delayedAssign("later", stop("run"), globalenv(), scope)
  others <- list(as.raw(1:5), 1i, sum, quote(a + b), y ~ x, expression(1), .BaseNamespaceEnv,
                 new("externalptr"), Diagonal(2), 1:1e9, as.character(1:3), "a? \\? \"b\"\n", NULL)
  environment(others[[5]]) <- globalenv()
  save(list = ls(), file = "workspace.RData", compress = "bzip2")
  others[[10]] <- NULL
  save(list = ls(), file = "workspace_text.RData", ascii = NA, compress = "xz", version = 2)
  connection <- gzfile("workspace_native.rds", "wb")
  serialize(mget(c("compiled", "others", "mydata", "myeff", "myalg")), connection, xdr = FALSE)
  close(connection)
}, new.env(parent = globalenv()))

# The manual's study: advice follows friendship, which is often returned.
set.seed(3)
size <- 30
sex <- rep(1:2, size / 2)
friendship <- advice <- array(0, c(size, size, 3))
x <- y <- matrix(0, size, size)
for (step in 1:12) {
  redrawn <- function(old, gain) ifelse(runif(size^2) < 0.2, runif(size^2) < plogis(gain), old)
  x <- matrix(redrawn(x, -3.2 + 2.5 * t(x) + outer(sex, sex, "==")), size) * (1 - diag(size))
  y <- matrix(redrawn(y, -3 + t(y) + 2 * x), size) * (1 - diag(size))
  if (step %in% c(8, 10, 12)) {
    friendship[, , step / 2 - 3] <- x
    advice[, , step / 2 - 3] <- y
  }
}
d <- sienaDataCreate(
  friendship = sienaDependent(friendship), advice = sienaDependent(advice), sex = coCovar(sex))
e <- add(add(getEffects(d), "friendship", "sameX", "sex"), "advice", "crprod", "friendship")
made <- study(d, e)
with(c(cut_study(made), list(ans = cut_fit(fit_of(made)))),
     save(data, effects, algorithm, ans, file = "../../../docs/inputs/study.RData", compress = "xz"))
