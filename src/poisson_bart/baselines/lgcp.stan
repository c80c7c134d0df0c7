// A log-Gaussian Cox process on a square grid: Poisson counts with log mean a + u, where u is
// Gaussian with covariance sd^2 exp(-distance / length_scale). embedding.py makes the data
// and explains the construction of u.
data {
  int<lower=2> grid;
  int<lower=1> modes;
  int<lower=1> frequencies;
  int<lower=1> lags;
  vector<lower=0>[grid * grid] counts;
  real<lower=0> diameter;
  matrix[lags, lags] distance;
  matrix[frequencies, lags] cosines;
  array[modes] int<lower=1, upper=frequencies> frequency;
  matrix[grid, modes] basis;
  matrix[grid * grid, 2] position;
}
transformed data {
  real events = sum(counts);
  matrix[lags, frequencies] cosines_t = cosines';
  matrix[modes, grid] basis_t = basis';
  matrix[lags, lags] bowl = (square(distance) - square(diameter)) / 2;
}
parameters {
  // The data fix sd / sqrt(length_scale) far better than either, so that is what is sampled.
  real log_roughness;
  real log_length;
  vector[2] tilt;
  matrix[modes, modes] noise;
}
transformed parameters {
  real length_scale = exp(log_length);
  real field_sd = exp(log_roughness + log_length / 2);
  vector[grid * grid] field;
  {
    real at_diameter = exp(-diameter / length_scale);
    real curvature = at_diameter / (length_scale * diameter);
    matrix[lags, lags] compact = exp(distance * (-1 / length_scale)) - at_diameter
                                 + curvature * bowl;
    matrix[frequencies, frequencies] spread = field_sd * sqrt(cosines * compact * cosines_t);
    field = to_vector(basis * (spread[frequency, frequency] .* noise) * basis_t)
            + position * (field_sd * sqrt(curvature) * tilt);
  }
}
model {
  // Half-normal on field_sd, with the Jacobian of its logarithm.
  target += normal_lpdf(field_sd | 0, 2) + log(field_sd);
  log_length ~ normal(log(0.5), 1);
  tilt ~ std_normal();
  to_vector(noise) ~ std_normal();
  // The flat prior on a is integrated out, which leaves multinomial counts.
  target += dot_product(counts, field) - events * log_sum_exp(field);
}
generated quantities {
  // Given the field, a makes the expected total Gamma(events, 1).
  real total = gamma_rng(events, 1);
}
