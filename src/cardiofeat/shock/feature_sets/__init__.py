"""What the advisors measure. A folder named `features` would hide the function of that name."""
