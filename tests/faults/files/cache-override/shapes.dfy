module Shapes {
  // basilisk: allow(assumption)
  trait {:termination false} Shape extends object { function Sides(): nat }
}
