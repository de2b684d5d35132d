"""The comparisons behind `diff`: of poses, of joints, and of whole ways between two frames."""
