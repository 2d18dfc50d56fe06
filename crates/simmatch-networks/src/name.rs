//! The names by which users reach the weights.

pub const FEEDFORWARD: &str = "feedforward";
pub const LATERAL: &str = "lateral";
pub const FROM_INTERNEURONS: &str = "from_interneurons";
pub const TO_INTERNEURONS: &str = "to_interneurons";
pub const INTERNEURON_LATERAL: &str = "interneuron_lateral";
pub const CUMULATIVE: &str = "cumulative_activity";
pub const INTERNEURON_CUMULATIVE: &str = "interneuron_cumulative_activity";
pub const SELF_INHIBITION: &str = "self_inhibition";
pub const BIAS: &str = "bias";
pub const PEAK_ACTIVITY: &str = "peak_activity";
pub const LAST_INPUT: &str = "last_input";
pub const GAINS: &str = "gains";
