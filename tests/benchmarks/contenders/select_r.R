# Forecasts by auto.arima. The first case is there to load the code.
cases <- jsonlite::fromJSON(commandArgs(TRUE)[1], simplifyDataFrame = FALSE)

answers <- lapply(cases, function(case) {
  y <- ts(as.numeric(case$y), frequency = case$period)
  used <- system.time(gcFirst = FALSE, {
    model <- suppressWarnings(forecast::auto.arima(y))
    found <- forecast::forecast(model, h = case$steps, level = 90)
  })
  list(value = as.numeric(found$mean), lower = as.numeric(found$lower),
       upper = as.numeric(found$upper), wall = used[["elapsed"]],
       processor = used[["user.self"]] + used[["sys.self"]])
})
cat(jsonlite::toJSON(answers[-1], auto_unbox = TRUE, digits = NA), "\n")
