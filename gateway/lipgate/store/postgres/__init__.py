"""The store on PostgreSQL, which several gateways share. It needs the extra `postgres`."""
