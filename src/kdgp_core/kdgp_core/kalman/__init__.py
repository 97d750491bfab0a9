"""The paper's filter: basis, sizing, fixed and moving sensors, and maps on a grid."""
