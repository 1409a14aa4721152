# Writes series.json and references.json. Run in this folder: Rscript export.R
# The series are from R's datasets package; see help(LakeHuron) and so on for their sources.
library(mgcv)

numbers <- function(x) paste0("[", paste(ifelse(is.na(x), "NaN", sprintf("%.12g", x)), collapse = ", "), "]")
write_json <- function(items, path) {
  entries <- sprintf('  "%s": %s', names(items), sapply(items, function(x) numbers(as.numeric(x))))
  writeLines(c("{", paste(entries, collapse = ",\n"), "}"), path)
}

write_json(list(
  LakeHuron = LakeHuron,          # yearly from 1875
  AirPassengers = AirPassengers,  # monthly from January 1949
  co2 = co2,                      # monthly from January 1959
  WWWusage = WWWusage             # at times 1 to 100
), "series.json")

air <- AirPassengers
wave <- function(x, k) cbind(cos(2 * pi * k * time(x)), sin(2 * pi * k * time(x)))
year <- as.numeric(time(air)) - 1955
month <- as.numeric(cycle(air))
minute <- 1:100
www <- as.numeric(WWWusage)
huron <- lm(LakeHuron ~ time(LakeHuron))
carbon <- lm(co2 ~ time(co2) + wave(co2, 1))
spline <- gam(www ~ s(minute, bs = "bs", m = c(3, 2), k = 15))
additive <- decompose(air)
ratios <- decompose(air, "multiplicative")
exact <- glm.control(epsilon = 1e-14)
counts <- as.numeric(air) %/% 60 - 1  # small counts, with zeros
generalized <- function(y, family) fitted(glm(y ~ year + I(year^2) + wave(air, 1) + wave(air, 2), family, control = exact))
smooth <- function(family) fitted(gam(as.numeric(air) ~ s(year) + s(month, bs = "cp"), family, knots = list(month = c(0.5, 12.5))))
fitted_by <- function(...) with(HoltWinters(air, ...), c(SSE, alpha, beta, gamma))
given <- function(seasonal) HoltWinters(air, 0.25, 0.03, 0.9, seasonal)

write_json(list(
  huron_line = c(coef(huron), deviance(huron)),
  huron_acf = acf(resid(huron), lag.max = 10, plot = FALSE)$acf[-1],
  huron_shapiro = unlist(shapiro.test(resid(huron))[c("statistic", "p.value")]),
  co2_harmonic = c(coef(carbon)[-1], deviance(carbon)),
  co2_stl = stl(co2, "periodic")$time.series[1:12, "seasonal"],
  air_factors_rss = deviance(lm(log(air) ~ year + I(year^2) + factor(cycle(air)))),
  air_harmonics_rss = deviance(lm(log(air) ~ year + I(year^2) + wave(air, 1) + wave(air, 2))),
  air_additive_figure = additive$figure,
  air_ratio_figure = ratios$figure,
  air_moving_average = additive$trend,
  air_gam = fitted(gam(as.numeric(log(air)) ~ s(year) + s(month, bs = "cp"), knots = list(month = c(0.5, 12.5)))),
  air_glm_gaussian = generalized(as.numeric(air), gaussian("log")),
  air_glm_poisson = generalized(as.numeric(air), poisson),
  counts_glm_poisson = generalized(counts, poisson),
  air_gam_gaussian = smooth(gaussian("log")),
  air_gam_poisson = smooth(poisson),
  air_differences = diff(diff(log10(air)), 12),
  air_simple = fitted_by(beta = FALSE, gamma = FALSE),
  air_holt = fitted_by(gamma = FALSE),
  air_additive = fitted_by(),
  air_multiplicative = fitted_by(seasonal = "multiplicative"),
  air_additive_one_step = given("additive")$fitted[, "xhat"],
  air_multiplicative_one_step = given("multiplicative")$fitted[, "xhat"],
  air_additive_ahead = predict(given("additive"), 24),
  air_additive_upper = predict(given("additive"), 24, prediction.interval = TRUE)[, "upr"],
  air_multiplicative_ahead = predict(given("multiplicative"), 24),
  www_weekly_additive_ahead = predict(HoltWinters(ts(www, frequency = 7), 0.5, 0.1, 0.3), 10),
  www_weekly_figure = decompose(ts(www, frequency = 7))$figure,
  www_trailing = filter(www, rep(1 / 5, 5), sides = 1),
  www_lowess = lowess(minute, www, f = 0.3, iter = 0, delta = 0)$y,
  www_loess = fitted(loess(www ~ minute, span = 0.25, surface = "direct")),
  www_spline = c(sum(spline$edf), spline$gcv.ubre),
  www_spline_fitted = fitted(spline)
), "references.json")
