"""From likely members to a fitted group: the joint fit, the choice of model, and the errors."""
